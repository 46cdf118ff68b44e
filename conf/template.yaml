# A community for lem. Change what you like, then run `lem check` on this file.
# Any key can also be changed for one run: --set time.duration=1d
name: @NAME@
currency: @CURRENCY@
seed: @SEED@  # decides ties and every random choice

time:
  start: "@START@"  # on the clocks of the zone below
  zone: @ZONE@
  @DURATION@
  slot: 15m  # energy is traded for each slot, during the slot before it
  tick: 15s  # agents bid, and auctions clear, once in each tick

# Files of values over time. Elsewhere, NAME:COLUMN stands for one column of one of them.
series:
@SERIES@
@WEATHER@
# Prices are in cents per kWh. Each may be a number or NAME:COLUMN.
grid:
  import_price: @IMPORT_PRICE@  # what the grid charges, everything included
  export_price: @EXPORT_PRICE@  # what the grid pays
  metering_fee: 0.32  # on local trades
  vat: 0.19  # on local trades

# A participant with another contract names one of these in its column `tariff`.
# tariffs:
#   green: {import_price: 33, per_day: 0.4, per_peak_kw: 3.5}

# Shares by a key what the market has left: pro-rata, static, fixed, relative or optimal.
# sharing: {key: pro-rata, price: mid-market}

# The tiers of areas, innermost first. A local trade pays one fee, and fees never fall outward.
# Mechanisms that clear in every tick: pay-as-bid, pay-as-offer, pay-as-clear.
# Mechanisms that clear once, as the slot's gate closes: clustering, max-volume, random.
# With segmented, participants whose strategy is curve negotiate their price at closure.
# With none, a level only passes orders on.
levels:
  - {name: block, fee: 0, mechanism: pay-as-bid}
  - {name: zone, fee: 1.61, mechanism: pay-as-bid}
  - {name: community, fee: 3.33, mechanism: clustering}
forward_after: 2  # ticks until an unmatched order is seen one level further out

clustering:
  clusters: 4  # groups of bids, and of offers
  group_by: price  # or quantity, welfare, location
  linkage: [welfare, location]  # which groups meet first; also price, quantity
  complete: true  # then trade all that can still trade

# For `lem plan`, which finds each day's clusters of peers.
plan:
  clusters: 5  # at most
  min_size: 1
  loss: 0  # the share of what peers send each other that is lost

# For participants that leave these out.
defaults:
  control: @CONTROL@  # lookahead plans storage for a day ahead; simple sees only the open slot
  strategy: interval  # limits walk from the best price to the grid's; or random, curve, blocks
  update: 1m  # one step of that walk
  battery_efficiency: 0.95  # each way
  battery_min_soc: 0.1

# A table with a row for each, or a list right here:
#   participants:
#     - {name: bakery, area: Zone-1/Block-1, load: 4, pv: 6, battery_kwh: 10, battery_kw: 5}
participants: participants.csv
