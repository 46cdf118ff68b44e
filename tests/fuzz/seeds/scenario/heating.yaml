time: {start: 2025-01-13T00:00, duration: 1d}
grid: {import_price: 30, export_price: 8}
temperature: -4
degree_days: 3000
outlook: {min_participants: 3, prices_published: "13:00"}
defaults: {control: lookahead, horizon: 12h, forecast: noise, forecast_error: 10%}
participants:
  - {name: a, heat: 4, heat_pump_kw: 2, heat_store_kwh: 9, heat_store_loss: 0.02, heat_sink: floor}
  - {name: b, heat_kwh_per_year: 9000, heat_pump_kw: 2, heat_source: ground, battery_kwh: 5,
     battery_kw: 2, battery_wear: 3}
