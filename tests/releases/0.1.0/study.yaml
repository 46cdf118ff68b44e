name: Release
run: replay
scenario: scenario.yaml
set: {time.duration: 2h}
vary:
  levels.town.mechanism: [none, welfare]
  fees: {low: {levels.town.fee: 0}, high: {levels.town.fee: 1.9}}
seeds: 2
metrics: [cost, local_kwh]
