time: {start: "2024-06-01T00:00", duration: 1d}
grid: {import_price: 31.5, export_price: 11}
levels: [{name: block}, {name: town, fee: 2}]
events:
  - {at: 2h, set: {grid.vat: 0.2, levels.vown.mechanism: clustering, participants.a.pv: null}}
 
