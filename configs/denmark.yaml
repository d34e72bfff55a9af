# A Danish cooperative. Its grid tariff goes by hour and season, and it owns a turbine in common.
# The rates are examples only, so look up your own. The series are synthetic and cover April 2026.
#
#   eaprice solve configs/denmark.yaml --from 2026-04-01 --to 2026-04-30
#   eaprice invoice configs/denmark.yaml --month 2026-04
timezone: Europe/Copenhagen
currency: DKK
market:
  b: spot
  markup: 75
prosumers: ../sample_data/tariffs/members.csv
plants:
  # The members own this turbine in common, so the shop gets half of its output. It is behind
  # nobody's meter, and lowers no fee.
  - id: mill
    wind_capacity: 12 kW
    shares: {flat: 2, house: 3, shop: 5}
inputs:
  spot: ../sample_data/tariffs/spot.csv
  prices: ../sample_data/tariffs/regulation.csv
  demand: ../sample_data/tariffs/demand.csv
  wind: ../sample_data/tariffs/wind.csv
measured:
  prices: ../sample_data/tariffs/regulation.csv
  demand:
    file: ../sample_data/tariffs/meters/{prosumer}.csv
    value: import
    export: export
  wind: ../sample_data/tariffs/wind_actual.csv
  selection: ../sample_data/tariffs/choices.csv
output: ../results/denmark/runs
invoices:
  folder: ../results/denmark/invoices
  language: da
  issuer: |
    Sample Wind Cooperative
    1 Sample Road
  vat_id: DK00000000
  payment: Betal til konto 0000 0000000000.
  vat: 0.25
  sales_vat: 0
  exemption: Dit salg til os er uden moms, da du ikke er momsregistreret.
  fees:
    # The first entry that matches holds, so the winter's entries come first. What is left for
    # `amount` is the summer's daytime and late evening.
    - name: Nettarif
      per: kWh
      amount: 0.1467
      when:
        - {months: [10, 11, 12, 1, 2, 3], hours: "00:00-06:00", amount: 0.1145}
        - {months: [10, 11, 12, 1, 2, 3], hours: "17:00-21:00", amount: 1.0302}
        - {months: [10, 11, 12, 1, 2, 3], amount: 0.3434}
        - {hours: "00:00-06:00", amount: 0.0976}
        - {hours: "17:00-21:00", amount: 0.3808}
      # Each register of the meter counts in full, even if both move in the same hour.
      netting: none
      # The money is collected for the grid company, so it is no part of the cooperative's result.
      pass_through: true
    # This fee is paid on what a member feeds in.
    - name: Indfødningstarif
      per: kWh
      energy: fed_in
      amount: 0.006
      netting: none
      pass_through: true
    # The electricity tax has a rate for each year.
    - name: Elafgift
      per: kWh
      amount: {2025-01-01: 0.72, 2026-01-01: 0.008}
      netting: none
      pass_through: true
    # The cooperative keeps this monthly fee.
    - name: Abonnement
      per: month
      amount: 29
