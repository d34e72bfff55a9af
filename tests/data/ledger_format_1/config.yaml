market: {a: 20, b: spot, wind_correlation: 0.2, balancing_limit: {buy: 5 kW}}
prosumers:
  - {id: a, wind_capacity: 50 kW, wind_std: 5 kW, name: Mill}
  - {id: b, name: Dairy}
inputs: {spot: spot.csv, wind: wind.csv}
measured: {prices: prices.csv, demand: meters.csv, wind: turbines.csv, selection: choices.csv}
invoices: {vat: 0.25, issuer: Sample Energy}
output: results
