# A Spanish cooperative. Its grid tariff has three periods, which go by hour and kind of day.
# The rates are examples only, so look up your own. The series are synthetic and cover April 2026.
#
#   eaprice solve configs/spain.yaml --from 2026-04-01 --to 2026-04-30
#   eaprice invoice configs/spain.yaml --month 2026-04
timezone: Europe/Madrid
currency: EUR
market:
  b: spot
  markup: 10
prosumers: ../sample_data/tariffs/members.csv
inputs:
  spot: ../sample_data/tariffs/spot.csv
  prices: ../sample_data/tariffs/regulation.csv
  demand: ../sample_data/tariffs/demand.csv
measured:
  prices: ../sample_data/tariffs/regulation.csv
  demand:
    file: ../sample_data/tariffs/meters/{prosumer}.csv
    value: import
    export: export
  selection: ../sample_data/tariffs/choices.csv
output: ../results/spain/runs
invoices:
  folder: ../results/spain/invoices
  issuer: |
    Sample Energy Cooperative
    1 Sample Road
  vat_id: ESF00000000
  payment: Pay to account ES00 0000 0000 0000 0000 0000.
  vat: 0.21
  sales_vat: 0
  exemption: What you sell to us bears no VAT, as you are not registered for it.
  # Only 6 January and the national holidays with a fixed date count, so Good Friday is a working
  # day. That is why the days are listed in place of the code ES. Add each new year's days.
  holidays:
    - 2026-01-01
    - 2026-01-06
    - 2026-05-01
    - 2026-08-15
    - 2026-10-12
    - 2026-11-01
    - 2026-12-06
    - 2026-12-08
    - 2026-12-25
  fees:
    # The lowest rate holds at night, and all day on weekends and holidays.
    - name: Tolls and charges
      per: kWh
      amount: 0.003292
      when:
        - days: working
          hours: ["10:00-14:00", "18:00-22:00"]
          amount: 0.097553
        - days: working
          hours: ["08:00-10:00", "14:00-18:00", "22:00-24:00"]
          amount: 0.029267
      # What is taken and what is fed in cancel within each priced slot, which here is an hour.
      netting: slot
      # The money is collected for the grid company, so it is no part of the cooperative's result.
      pass_through: true
