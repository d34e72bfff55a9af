# Danish. No native speaker has checked it. en.yaml says how such a file is written.

locale: da
date_format: medium
euro_cent: cent

from_to: "{first} til {last}"
more_day: "{days} og 1 dag mere"
more_days: "{days} og {count} dage mere"
and: og
whole_month: 1 hel måned
whole_months: "{count} hele måneder"
part_of_a_month: "{count} af {all} dage"
working: på hverdage
free: i weekender og på helligdage
other_hours: øvrige timer
other_times: alle øvrige tider

invoice: Faktura {number}
correction: Rettelse {number}
cancellation: Kreditnota {number}
draft_invoice: Udkast til faktura
draft_correction: Udkast til rettelse
period: For el, {days}.
is_a_draft: Dette er et udkast. Det skal ikke betales.
cancels: Denne kreditnota annullerer faktura {number} og alle rettelser til den. Hvert tal nedenfor tilbagefører det fakturerede.
corrects: Dette retter faktura {number}. Hvert tal nedenfor er forskellen fra det, der tidligere er faktureret.
why: "Årsag:"
issuer: Fra
issuer_vat_id: Vores momsnummer
recipient: Til
recipient_vat_id: Dit momsnummer
member: Medlem
meter: Måler
date: Dato
due_date: Forfaldsdato
package: Pakke
wp: Engros (WP)
ls: Fast beløb (LS)

because_no_member: Du var ikke medlem {days}.
because_member: Du var alligevel medlem {days}.
because_to_wp: Din pakke er ændret fra fast beløb (LS) til engros (WP) for {days}.
because_to_ls: Din pakke er ændret fra engros (WP) til fast beløb (LS) for {days}.
because_readings: Dine målinger for {days} er rettet.
because_plant: Din andel af den fælles mølles produktion {days} er rettet.
because_energy: Elforbruget for {days} er beregnet på ny efter en rettelse af tidspunkterne for dine målinger, af din mølles driftsstop eller af andre medlemmers forbrug eller valg.
because_fees: Gebyrerne for {days} er ændret.
because_peak: Betalingen for din spidseffekt, opkrævet {days}, er beregnet på ny. Den afhænger også af tidligere dage.
because_fees_again: Gebyrerne for {days} er beregnet på ny efter en rettelse af deres priser eller af tidspunkterne for dine målinger.
because_adjustment: Der er foretaget en regulering for {days}.
because_other_adjustment: Reguleringerne for {days} er ændret eller tilbageført.
because_added_up: Rettelser, der var for små til at fakturere, har hobet sig op.

meters: Dine målere
consumed: Forbrugt
produced: Produceret af din mølle
taken: Hentet fra nettet
fed_in: Leveret til nettet
plant: Din andel af {plant}
plants: Din andel af den fælles mølle
shares: "{shares} af {all} andele"
plant_note: Den producerede {kwh} kWh, og du havde {shares}. Den står ikke bag din måler og nedsætter derfor ingen gebyrer.
varying_shares: "mellem {fewest} og {most}"
net: Hentet minus leveret
net_of_plants: Hentet minus leveret og din andel
insured: Dækket af det faste beløb
gave_less: Din mølle gav mindre end forventet. Med fast beløb gælder prognosen, så nedenfor afregnes {kwh} kWh.
gave_more: Din mølle gav mere end forventet. Med fast beløb gælder prognosen, så nedenfor afregnes {kwh} kWh.
wind_gave_less: Vinden gav mindre end forventet. Med fast beløb gælder prognosen, så nedenfor afregnes {kwh} kWh.
wind_gave_more: Vinden gav mere end forventet. Med fast beløb gælder prognosen, så nedenfor afregnes {kwh} kWh.
estimated: "{count} af {all} målinger er skønnede, med {kwh} kWh."
estimated_wind: "{count} af {all} målinger af din mølle er skønnede."
chart: Dag for dag
chart_taken: Hentet, op til {kwh} kWh om dagen
chart_fed_in: Leveret, op til {kwh} kWh om dagen

charges: Opgørelse
energy: Energi
price: Pris
mean_price: Gns. pris
vat: Moms
amount: Beløb
supplied: El leveret til dig
supplied_note: På de tidspunkter, hvor du brugte mere end den vind, der tæller for dig.
bought: El købt af dig
bought_note: "Selvfakturering: Vi udsteder fakturaen for dette køb, så du skal ikke sende os nogen."
planned: Planlagt energi
planned_note: Dit forventede forbrug minus din forventede vind, til de udmeldte priser.
deviation: Afvigelse fra planen
deviation_note: Det, du hentede over eller under planen, til hvert intervals day-ahead-pris.
rebate: Rabat
rebate_note: Ens for alle med din pakke.
wind_risk: Vindrisiko
wind_risk_note: Det, som usikkerheden ved din mølle lægger til det faste beløb.
on_taken: Af det, du hentede fra nettet.
on_fed_in: Af det, du leverede til nettet.
netted: Det, du hentede og leverede inden for samme interval, modregnes først.
by_the_meter: Det er, som din måler talte det, uden din mølle.
band: "Gælder: {times}."
per_month: "{price} {currency} om måneden."
per_month_for: "{price} {currency} om måneden, for {time}."
per_kw: "{price} {currency} pr. kW pr. måned."
per_kw_for: "{price} {currency} pr. kW pr. måned, af {power}."
power_for: "{kw} kW i {time}"
for_days: For {days}.
before_vat: Ekskl. moms
vat_at: Moms, {rate}
vat_on: af {amount}
total: I alt at betale
total_credited: I alt til gode
exemption: "Hvor momsen er 0 %: {reason}"
exchanged_vat: Momsen udgør {amount} {other}, til {rate} {other} for 1 {currency}.
at_spot: Til den rene spotpris ville samme energi have kostet {at_spot} {currency}. Her koster den {here} {currency}. Begge beløb er før gebyrer og moms.
on_wp: Med engrospakken (WP) ville totalen have været {amount} {currency}.
on_ls: Med fast beløb (LS) ville totalen have været {amount} {currency}.
on_the_other_package: Med den anden pakke hver dag ville totalen have været {amount} {currency}.

peaks: Din spidseffekt
billed_power: "{fee}, {month}: {kw} kW."
mean_of_months: Det er gennemsnittet af disse måneders spidser.
mean_of_days: En måneds spids er gennemsnittet af dens {count} højeste døgnspidser.
weighted: Effekt på visse tidspunkter tæller mere eller mindre og vises, som den tæller.
peak: "{kw} kW den {time}"
at_least: "{kw} kW, det mindste, der afregnes"

payment: Betaling
is_void: Faktura {number} er annulleret. Er den ikke betalt, skal hverken den eller denne kreditnota betales. Er den betalt, skal totalen ovenfor betales tilbage.
please_pay: Betal venligst {amount} {currency} senest {day}.
please_pay_and_quote: Betal venligst {amount} {currency} senest {day}, og angiv {number}.
due_to_you: Du skal ikke betale noget. Du får {amount} {currency} senest {day}.
nothing_due: Der er intet at betale.
when_you_owe: "Til når du skylder os noget:"
now_comes_to: Faktura {number} og dens rettelser udgør nu {amount} {currency}. Hvert beløb ovenfor, også momsen, er forskellen mellem to afrundede beløb.
corrected_slots: Filen {file} viser de intervaller, der er beregnet på ny, som de nu står.
slots: Filen {file} viser hvert interval med dets priser pr. MWh.
rounding: Hver linje er lagt sammen over perioden og afrundet én gang.

sheet: Elpriser for {days}
sheet_before_fees: Priserne er i {unit}, uden gebyrer og moms, som kommer oveni.
sheet_all_in: Priserne er i {unit}, med moms og gebyrerne pr. kWh.
sheet_other_fees: "Andre gebyrer kommer oveni: {fees}."
sheet_group: De gælder for gruppen {group}.
sheet_no_group: De er uden gebyrerne for grupperne {groups}.
sheet_zone: Tiderne gælder for {zone}.
feed_in_less: For det, du leverer til nettet, får du {difference} {unit} mindre.
feed_in_more: For det, du leverer til nettet, får du {difference} {unit} mere.
sheet_from: Fra
sheet_both: Begge pakker
sheet_wp: Engros
sheet_ls: Fast beløb
sheet_taken: Du betaler
sheet_fed_in: Levering giver
cheapest: billigst
dearest: dyrest
