# Does a local market do better than sharing by keys, by which energy communities are settled today?
# Unless the scenario gives its participants shares, all have the same.
name: A market or sharing by keys
generate: {participants: 120, days: 7}
vary:
  members:
    as they are: {}
    no batteries: {participants.*.battery_kwh: 0, participants.*.battery_kw: 0}
    half do not bid:  # their limits are out of anyone's reach
      participants.*/2.buy_from: -1000
      participants.*/2.buy_to: -1000
      participants.*/2.sell_from: 1000
      participants.*/2.sell_to: 1000
  model:
    market: {sharing.key: none}
    pro-rata: {levels.*.mechanism: none, sharing.key: pro-rata}
    static: {levels.*.mechanism: none, sharing.key: static}
    fixed: {levels.*.mechanism: none, sharing.key: fixed}
    relative: {levels.*.mechanism: none, sharing.key: relative}
    optimal: {levels.*.mechanism: none, sharing.key: optimal}
    market, then pro-rata: {sharing.key: pro-rata}
    market, then static: {sharing.key: static}
    market, then fixed: {sharing.key: fixed}
    market, then relative: {sharing.key: relative}
    market, then optimal: {sharing.key: optimal}
metrics:
  - saving
  - savings_share
  - local_kwh
  - self_sufficiency
  - self_consumption
  - mean_buyer_price
  - extra_stored_kwh
