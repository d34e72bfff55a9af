market: {b: spot, markup: 0}
prosumers: members.csv
inputs: {spot: spot.csv, demand: plan.csv, wind: plan_wind.csv}
measured: {prices: regulation.csv, demand: meters.csv, wind: turbines.csv, selection: choices.csv}
output: results
invoices:
  issuer: Sample Cooperative
  vat: 0.25
  fees:
    - {name: Grid, per: kWh, amount: 0.1, netting: none, pass_through: true, when: [{hours: 17-21, amount: 0.5}]}
    - {name: Capacity, per: kW, steps: {0: 12, 1.5: 20}, groups: north}
  language: da
  vat_currency: {code: DKK, rate: 7.46}
plants: [{id: mill, wind_capacity: 10 kW, shares: {a: 1, b: 3}}]
