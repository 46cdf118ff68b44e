# Every key of this release, with made-up series.
version: 1
name: Release
currency: CHF
seed: 7
time: {start: 2024-06-07T14:00, zone: Europe/Zurich, duration: 6h, slot: 15m, tick: 3m, closure: 1m}
series:
  power: {file: power.csv, unit: kW, zone: Europe/Zurich, stamp: start, cumulative: false,
          gaps: error, repeat: false, dates: auto, decimal: point, encoding: UTF-8,
          separator: comma, shape: columns, time: time, id: null}
  prices: {file: prices.csv, unit: ct/kWh}
grid: {import_price: "prices:spot", export_price: 8, metering_fee: 0.3, vat: 8.1%}
levels:
  - {name: street, mechanism: pay-as-bid, closeness: 0.9}
  - {name: town, fee: 1.5, mechanism: clustering, fallback: welfare, matcher: mine}
forward_after: 1
sample: 100
production_ratio: 1.1
clustering: {clusters: 2, group_by: price, linkage: {welfare: 1, location: 2}, complete: true}
segmented: {segments: 2, structure: community, update: fast, resegment: price}
plan: {loss: 0.02, clusters: 2, min_size: 2, max_size: 6, search: best, effort: 0.5, penalty: 40,
       peer_price: 20}
events:
  - {at: 2024-06-07T15:00, area: /, fee: 2}
  - {at: 2h, area: south, island: true}
  - {at: 3h, area: south, island: false}
defaults: {update: 3m, strategy: interval, flexibility: 0.2, scenarios: 3, prefers: "tag:pv tag:home"}
participants:
  - {name: bakery, area: north, type: shop, tags: home, latitude: 47.371, longitude: 8.541,
     load: "power:shop", load_scale: 1.5, load_forecast: 3, buy_from: 12, buy_to: 27}
  - {name: barn, area: south, type: farm, latitude: 47.362, longitude: 8.549,
     pv: "power:sun", pv_scale: 12, pv_forecast: "power:sun", sell_from: 24, sell_to: 9}
  - {name: mill, area: south, latitude: 47.358, longitude: 8.533, prefers: bakery,
     wind: "power:wind", wind_scale: 4, wind_forecast: 0.5}
  - {name: house, area: north, tags: home, latitude: 47.373, longitude: 8.538,
     load: "power:home", pv: "power:sun", pv_scale: 4,
     battery_kwh: 6, battery_kw: 3, battery_efficiency: 0.9, battery_min_soc: 0.2, battery_soc: 0.5,
     storage_buy_from: 9, storage_buy_to: 15, storage_sell_from: 26, storage_sell_to: 19}
  - {name: commuter, area: south, tags: home, latitude: 47.360, longitude: 8.545,
     load: "power:home", battery_kwh: 3, battery_kw: 1,
     ev_kwh: 40, ev_kw: 11, ev_efficiency: 0.92, ev_min_soc: 0.2, ev_arrival_soc: 0.6,
     ev_departure_soc: 0.8, ev_midnight_soc: 0.7, ev_v2g: false, ev_arrive: "16:30",
     ev_depart: "19:30", ev_weekend_arrive: none, ev_weekend_depart: "10:00", ev_spread: 20m}
  - {name: office, area: north, latitude: 47.375, longitude: 8.544, prefers: "area:south rating:0.5",
     load: "power:shop", ev_kwh: 30, ev_kw: 7, ev_habit: work}
  - {name: flat, latitude: 47.366, longitude: 8.540, tags: home, load: 0.7}
  - {name: kiosk, area: north, latitude: 47.372, longitude: 8.542, active: true, load: 1}
