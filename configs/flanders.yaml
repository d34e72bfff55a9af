# A Flemish cooperative. Its grid tariff goes mostly by each member's peaks.
# The rates are examples only, so look up your own. The series are synthetic and cover April 2026.
#
#   eaprice solve configs/flanders.yaml --from 2026-04-01 --to 2026-04-30
#   eaprice invoice configs/flanders.yaml --month 2026-04
timezone: Europe/Brussels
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
output: ../results/flanders/runs
invoices:
  folder: ../results/flanders/invoices
  issuer: |
    Sample Energy Cooperative
    1 Sample Road
  vat_id: BE0000000000
  payment: Pay to account BE00 0000 0000 0000.
  vat: 0.06
  sales_vat: 0
  exemption: What you sell to us bears no VAT, as you are not registered for it.
  fees:
    # A month's peak is its highest quarter of an hour, and counts as at least 2.5 kW. The fee is
    # paid on the mean of the last twelve such peaks, or of as many as the member has.
    - name: Capacity tariff
      per: kW
      peak: {minutes: 15, months: 12, at_least: 2.5}
      amount: 3.37
      # What the meter took counts in full, whatever it fed in at about the same time.
      netting: none
      pass_through: true
    - name: Offtake tariff
      per: kWh
      amount: 0.04
      netting: none
      pass_through: true
