# The words of the members' pages. For another language, copy this file, translate each text, and
# name the copy as `invoices.language`. Keep every {placeholder} as it is, wherever it fits.

locale: en                 # whose numbers and names of months are used, such as sv or de_CH
date_format: yyyy-MM-dd    # short, medium or long for the locale's own, or a pattern like this one
euro_cent: c

# Days and times
from_to: "{first} to {last}"
more_day: "{days} and 1 more day"
more_days: "{days} and {count} more days"
and: and
whole_month: 1 whole month
whole_months: "{count} whole months"
part_of_a_month: "{count} of {all} days"
working: on working days
free: on weekends and holidays
other_hours: other hours
other_times: all other times

# The head of a document
invoice: Invoice {number}
correction: Correction {number}
cancellation: Cancellation {number}
draft_invoice: Draft invoice
draft_correction: Draft correction
period: For electricity, {days}.
is_a_draft: This is a draft. Do not pay it.
cancels: This credit note cancels invoice {number} and any corrections of it. Every figure below takes back what was billed.
corrects: This corrects invoice {number}. Every figure below is the difference from what was billed before.
why: "Why:"
issuer: From
issuer_vat_id: Our VAT number
recipient: To
recipient_vat_id: Your VAT number
member: Member
meter: Meter
date: Date
due_date: Due date
package: Package
wp: Wholesale (WP)
ls: Lump sum (LS)

# Why a correction is made
because_no_member: You were not a member on {days}.
because_member: You were a member on {days} after all.
because_to_wp: Your package was changed from lump sum (LS) to wholesale (WP) for {days}.
because_to_ls: Your package was changed from wholesale (WP) to lump sum (LS) for {days}.
because_readings: Your readings of {days} were corrected.
because_plant: Your share of the common turbine's output on {days} was corrected.
because_energy: The electricity of {days} was worked out again, after a correction to the times of your readings, to your turbine's outages, or to what other members used or chose.
because_fees: The fees for {days} were changed.
because_peak: The fee on your peak power, billed on {days}, was worked out again. It also rests on earlier days.
because_fees_again: The fees for {days} were worked out again, after a correction to their prices or to the times of your readings.
because_adjustment: An adjustment was made for {days}.
because_other_adjustment: The adjustments for {days} were changed or taken back.
because_added_up: Corrections that were too small to bill have added up.

# The meters
meters: Your meters
consumed: Consumed
produced: Produced by your turbine
taken: Taken from the grid
fed_in: Fed in
plant: Your share of {plant}
plants: Your share of the common turbine
shares: "{shares} of {all} shares"
plant_note: It made {kwh} kWh, and you held {shares}. It is not behind your meter, so it lowers no fee.
varying_shares: "between {fewest} and {most}"
net: Taken less fed in
net_of_plants: Taken less fed in and your share
insured: Covered by the lump sum
gave_less: Your turbine gave less than forecast. On the lump sum it counts as forecast, so {kwh} kWh are billed below.
gave_more: Your turbine gave more than forecast. On the lump sum it counts as forecast, so {kwh} kWh are billed below.
wind_gave_less: The wind gave less than forecast. On the lump sum it counts as forecast, so {kwh} kWh are billed below.
wind_gave_more: The wind gave more than forecast. On the lump sum it counts as forecast, so {kwh} kWh are billed below.
estimated: "{count} of {all} readings are estimated, with {kwh} kWh."
estimated_wind: "{count} of {all} readings of your turbine are estimated."
chart: Day by day
chart_taken: Taken, up to {kwh} kWh a day
chart_fed_in: Fed in, up to {kwh} kWh a day

# The charges
charges: Charges
energy: Energy
price: Price
mean_price: Mean price
vat: VAT
amount: Amount
supplied: Electricity supplied
supplied_note: At the times when you used more than the wind that counts for you.
bought: Electricity bought from you
bought_note: "Self-billing: this purchase is self-billed, so you send us no invoice."
planned: Planned energy
planned_note: Your forecast demand less your forecast wind, at the announced prices.
deviation: Deviation from the plan
deviation_note: What you took above or below the plan, at each slot's day-ahead price.
rebate: Rebate
rebate_note: The same for everyone on your package.
wind_risk: Wind risk
wind_risk_note: What the uncertainty of your turbine adds to the lump sum.
on_taken: On what you took from the grid.
on_fed_in: On what you fed in.
netted: What you took and fed in within one slot is set off first.
by_the_meter: That is as your meter counted it, without your turbine.
band: "Applies: {times}."
per_month: "{price} {currency} a month."
per_month_for: "{price} {currency} a month, for {time}."
per_kw: "{price} {currency} per kW and month."
per_kw_for: "{price} {currency} per kW and month, on {power}."
power_for: "{kw} kW for {time}"
for_days: For {days}.
before_vat: Before VAT
vat_at: VAT at {rate}
vat_on: on {amount}
total: Total to pay
total_credited: Total, credited to you
exemption: "Where the VAT is 0%: {reason}"
exchanged_vat: The VAT is {amount} {other}, at {rate} {other} for 1 {currency}.
at_spot: At the bare spot price, the same energy would have come to {at_spot} {currency}. Here it comes to {here} {currency}. Both are before fees and VAT.
on_wp: On the wholesale package (WP), the total would have been {amount} {currency}.
on_ls: On the lump sum (LS), the total would have been {amount} {currency}.
on_the_other_package: With the other package on each day, the total would have been {amount} {currency}.

# The peaks
peaks: Your peaks
billed_power: "{fee}, {month}: {kw} kW."
mean_of_months: That is the mean of these months' peaks.
mean_of_days: A month's peak is the mean of its {count} highest daily peaks.
weighted: Power at some times counts more or less, and is shown as it counts.
peak: "{kw} kW on {time}"
at_least: "{kw} kW, the least that is billed"

# Payment
payment: Payment
is_void: Invoice {number} is void. If it has not been paid, nothing is to be paid for it or for this note. If it has, the total above is owed back.
please_pay: Please pay {amount} {currency} by {day}.
please_pay_and_quote: Please pay {amount} {currency} by {day}, and quote {number}.
due_to_you: You have nothing to pay. {amount} {currency} is due to you by {day}.
nothing_due: Nothing is due.
when_you_owe: "For when you owe us something:"
now_comes_to: Invoice {number} and its corrections now come to {amount} {currency}. Each amount above, the VAT too, is the difference of two rounded ones.
corrected_slots: The file {file} lists the slots that were worked out again, as they now stand.
slots: The file {file} lists every slot, with its prices per MWh.
rounding: Each line is summed over the period, and rounded once.

# The price sheet
sheet: Electricity prices for {days}
sheet_before_fees: Prices are in {unit}, before fees and VAT, which come on top.
sheet_all_in: Prices are in {unit}, with VAT and the fees per kWh.
sheet_other_fees: "Other fees come on top: {fees}."
sheet_group: They hold for the group {group}.
sheet_no_group: They leave out the fees of the groups {groups}.
sheet_zone: Times are those of {zone}.
feed_in_less: For what you feed in, you get {difference} {unit} less.
feed_in_more: For what you feed in, you get {difference} {unit} more.
sheet_from: From
sheet_both: Both packages
sheet_wp: Wholesale
sheet_ls: Lump sum
sheet_taken: You pay
sheet_fed_in: Feed-in earns
cheapest: cheapest
dearest: dearest
