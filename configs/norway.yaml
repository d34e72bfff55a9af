# A Norwegian cooperative. Its grid tariff has a part for energy and a part for capacity.
# The rates are examples only, so look up your own. The series are synthetic and cover April 2026.
#
#   eaprice solve configs/norway.yaml --from 2026-04-01 --to 2026-04-30
#   eaprice invoice configs/norway.yaml --month 2026-04
timezone: Europe/Oslo
currency: NOK
market:
  b: spot
  markup: 50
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
output: ../results/norway/runs
invoices:
  folder: ../results/norway/invoices
  issuer: |
    Sample Power Cooperative
    1 Sample Road
  vat_id: NO000000000MVA
  payment: Pay to account 0000.00.00000.
  vat: 0.25
  sales_vat: 0
  exemption: What you sell to us bears no VAT, as you are not registered for it.
  # Norway's public holidays are free days, as weekends are.
  holidays: "NO"
  fees:
    # Energy costs more on working days, from 06:00 until just before 22:00.
    - name: Grid energy
      per: kWh
      amount: 0.1699
      when:
        - {days: working, hours: "06:00-22:00", amount: 0.2899}
      # What the meter took counts in full, whatever it fed in during the same hour.
      netting: none
      # The money is collected for the grid company, so it is no part of the cooperative's result.
      pass_through: true
    # The power is the mean of the month's three highest hours, each on a different day. The
    # highest step that it reaches gives the month's fee, so 5.1 kW costs 336 NOK.
    - name: Grid capacity
      per: kW
      peak: {minutes: 60, highest: 3}
      steps: {0: 120, 2: 200, 5: 336, 10: 468, 15: 604, 20: 740}
      netting: none
      pass_through: true
