# How much of the possible saving does each mechanism attain, with poor control of the storage and
# with good control? Fees are left out, since the optimum pays none.
name: Control and mechanisms
generate: {participants: 24, evs: 5, heat-pumps: 6, days: 3}
set: {levels.*.fee: 0, grid.metering_fee: 0, grid.vat: 0}
vary:
  mechanism:
    pay-as-bid: {levels.*.mechanism: pay-as-bid}
    clustering: {levels.*.mechanism: none, levels.-1.mechanism: clustering}
    welfare: {levels.*.mechanism: none, levels.-1.mechanism: welfare}
    random: {levels.*.mechanism: none, levels.-1.mechanism: random}
    segmented: {levels.*.mechanism: none, levels.-1.mechanism: segmented, defaults.strategy: curve}
  control:
    simple: {defaults.control: simple}
    lookahead: {defaults.control: lookahead}
    lookahead, with noise: {defaults.control: lookahead, defaults.forecast: noise}
    lookahead, by yesterday: {defaults.control: lookahead, defaults.forecast: yesterday}
metrics: [cost, optimal_cost, efficiency, loser_count, worst_loss, savings_gini]
