time: {start: "2024-06-01T00:00", duration: 1d}
grid: {import_price: 31.5, export_price: 11}
levels: [{name: block}, {name: town, fee: 2}]
events:
  - {at: 2h, set: {grid.vat: 0.2, levels.town.mechanism: clustering, participants.a.pv: null}}
  - {at: 3h, join: [b, {name: c, area: Hill, load: 1}], leave: a}
  - {at: 4h, area: Hill, island: true}
participants:
  - {name: a, area: North, meter_id: "0042", pv: 6}
  - {name: b, active: false}
