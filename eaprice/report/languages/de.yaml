# German. No native speaker has checked it. en.yaml says how such a file is written.
# In German VAT law "Gutschrift" means self-billing, so no other document may be called that.

locale: de
date_format: medium
euro_cent: ct

from_to: "{first} bis {last}"
more_day: "{days} und 1 weiterer Tag"
more_days: "{days} und {count} weitere Tage"
and: und
whole_month: 1 ganzen Monat
whole_months: "{count} ganze Monate"
part_of_a_month: "{count} von {all} Tagen"
working: an Arbeitstagen
free: an Wochenenden und Feiertagen
other_hours: übrige Stunden
other_times: alle übrigen Zeiten

invoice: Rechnung {number}
correction: Rechnungskorrektur {number}
cancellation: Stornorechnung {number}
draft_invoice: Rechnungsentwurf
draft_correction: Korrekturentwurf
period: Für Strom, {days}.
is_a_draft: Dies ist ein Entwurf. Bitte nicht bezahlen.
cancels: Diese Stornorechnung hebt die Rechnung {number} und alle ihre Korrekturen auf. Jede Zahl unten nimmt das Berechnete zurück.
corrects: Dies korrigiert die Rechnung {number}. Jede Zahl unten ist der Unterschied zum bisher Berechneten.
why: "Grund:"
issuer: Von
issuer_vat_id: Unsere USt-IdNr.
recipient: An
recipient_vat_id: Ihre USt-IdNr.
member: Mitglied
meter: Zähler
date: Datum
due_date: Fällig am
package: Tarif
wp: Großhandel (WP)
ls: Pauschale (LS)

because_no_member: "An diesen Tagen waren Sie kein Mitglied: {days}."
because_member: "An diesen Tagen waren Sie doch Mitglied: {days}."
because_to_wp: Ihr Tarif wurde für {days} von Pauschale (LS) auf Großhandel (WP) geändert.
because_to_ls: Ihr Tarif wurde für {days} von Großhandel (WP) auf Pauschale (LS) geändert.
because_readings: Ihre Messwerte für {days} wurden korrigiert.
because_plant: Ihr Anteil an der Erzeugung der Gemeinschaftsanlage für {days} wurde korrigiert.
because_energy: Der Strom für {days} wurde neu berechnet, weil die Zeiten Ihrer Messwerte, die Ausfälle Ihrer Anlage oder Verbrauch oder Tarif anderer Mitglieder korrigiert wurden.
because_fees: Die Entgelte für {days} wurden geändert.
because_peak: Das Entgelt für Ihre Leistungsspitze, abgerechnet zum {days}, wurde neu berechnet. Es hängt auch von früheren Tagen ab.
because_fees_again: Die Entgelte für {days} wurden neu berechnet, weil ihre Preise oder die Zeiten Ihrer Messwerte korrigiert wurden.
because_adjustment: Für {days} wurde ein Einzelbetrag gebucht.
because_other_adjustment: Die Einzelbeträge für {days} wurden geändert oder zurückgenommen.
because_added_up: Korrekturen, die einzeln zu klein zum Abrechnen waren, haben sich summiert.

meters: Ihre Zähler
consumed: Verbraucht
produced: Von Ihrer Windanlage erzeugt
taken: Aus dem Netz bezogen
fed_in: Eingespeist
plant: Ihr Anteil an {plant}
plants: Ihr Anteil an der Gemeinschaftsanlage
shares: "{shares} von {all} Anteilen"
plant_note: Die Anlage erzeugte {kwh} kWh, und Sie hielten {shares}. Sie steht nicht hinter Ihrem Zähler und senkt daher kein Entgelt.
varying_shares: "zwischen {fewest} und {most}"
net: Bezug abzüglich Einspeisung
net_of_plants: Bezug abzüglich Einspeisung und Anteil
insured: Von der Pauschale gedeckt
gave_less: Ihre Anlage lieferte weniger als vorhergesagt. Bei der Pauschale gilt die Vorhersage, daher werden unten {kwh} kWh abgerechnet.
gave_more: Ihre Anlage lieferte mehr als vorhergesagt. Bei der Pauschale gilt die Vorhersage, daher werden unten {kwh} kWh abgerechnet.
wind_gave_less: Der Wind lieferte weniger als vorhergesagt. Bei der Pauschale gilt die Vorhersage, daher werden unten {kwh} kWh abgerechnet.
wind_gave_more: Der Wind lieferte mehr als vorhergesagt. Bei der Pauschale gilt die Vorhersage, daher werden unten {kwh} kWh abgerechnet.
estimated: "{count} von {all} Messwerten sind geschätzt, mit {kwh} kWh."
estimated_wind: "{count} von {all} Messwerten Ihrer Anlage sind geschätzt."
chart: Tag für Tag
chart_taken: Bezogen, bis zu {kwh} kWh am Tag
chart_fed_in: Eingespeist, bis zu {kwh} kWh am Tag

charges: Abrechnung
energy: Energie
price: Preis
mean_price: Ø-Preis
vat: USt.
amount: Betrag
supplied: Gelieferter Strom
supplied_note: Zu den Zeiten, in denen Sie mehr verbraucht haben als den Wind, der für Sie zählt.
bought: Von Ihnen gekaufter Strom
bought_note: "Gutschrift: Diesen Kauf rechnen wir selbst ab. Sie senden uns keine Rechnung."
planned: Geplante Energie
planned_note: Ihr vorhergesagter Verbrauch abzüglich Ihres vorhergesagten Winds, zu den angekündigten Preisen.
deviation: Abweichung vom Plan
deviation_note: Was Sie mehr oder weniger als geplant bezogen haben, zum Day-Ahead-Preis des jeweiligen Intervalls.
rebate: Rabatt
rebate_note: Für alle in Ihrem Tarif gleich.
wind_risk: Windrisiko
wind_risk_note: Was die Unsicherheit Ihrer Anlage zur Pauschale hinzufügt.
on_taken: Auf Ihren Bezug aus dem Netz.
on_fed_in: Auf Ihre Einspeisung.
netted: Bezug und Einspeisung im selben Intervall werden zuvor verrechnet.
by_the_meter: Es gilt der Stand Ihres Zählers, ohne Ihre Windanlage.
band: "Gilt für: {times}."
per_month: "{price} {currency} im Monat."
per_month_for: "{price} {currency} im Monat, für {time}."
per_kw: "{price} {currency} je kW und Monat."
per_kw_for: "{price} {currency} je kW und Monat, auf {power}."
power_for: "{kw} kW für {time}"
for_days: Für {days}.
before_vat: Nettobetrag
vat_at: Umsatzsteuer {rate}
vat_on: auf {amount}
total: Zu zahlen
total_credited: Ihr Guthaben
exemption: "Zu den Posten mit 0 % Umsatzsteuer: {reason}"
exchanged_vat: Die Umsatzsteuer beträgt {amount} {other}, zum Kurs von {rate} {other} für 1 {currency}.
at_spot: Zum reinen Börsenpreis hätte dieselbe Energie {at_spot} {currency} gekostet. Hier kostet sie {here} {currency}. Beides gilt ohne Entgelte und Umsatzsteuer.
on_wp: Im Großhandelstarif (WP) hätte die Summe {amount} {currency} betragen.
on_ls: Mit der Pauschale (LS) hätte die Summe {amount} {currency} betragen.
on_the_other_package: Mit dem jeweils anderen Tarif hätte die Summe {amount} {currency} betragen.

peaks: Ihre Leistungsspitzen
billed_power: "{fee}, {month}: {kw} kW."
mean_of_months: Das ist das Mittel der Spitzen dieser Monate.
mean_of_days: Die Spitze eines Monats ist das Mittel seiner {count} höchsten Tagesspitzen.
weighted: Die Leistung zählt zu manchen Zeiten mehr oder weniger und ist so angegeben, wie sie zählt.
peak: "{kw} kW am {time}"
at_least: "{kw} kW, die Mindestleistung"

payment: Zahlung
is_void: Die Rechnung {number} ist aufgehoben. Wurde sie nicht bezahlt, ist weder für sie noch für diese Stornorechnung etwas zu zahlen. Wurde sie bezahlt, ist die Summe oben zu erstatten.
please_pay: Bitte zahlen Sie {amount} {currency} bis zum {day}.
please_pay_and_quote: Bitte zahlen Sie {amount} {currency} bis zum {day} unter Angabe von {number}.
due_to_you: Sie müssen nichts zahlen. Sie erhalten {amount} {currency} bis zum {day}.
nothing_due: Es ist nichts zu zahlen.
when_you_owe: "Für den Fall, dass Sie uns etwas schulden:"
now_comes_to: Die Rechnung {number} und ihre Korrekturen ergeben nun {amount} {currency}. Jeder Betrag oben, auch die Umsatzsteuer, ist der Unterschied zweier gerundeter Beträge.
corrected_slots: Die Datei {file} zeigt die neu berechneten Intervalle in ihrem jetzigen Stand.
slots: Die Datei {file} zeigt jedes Intervall mit seinen Preisen je MWh.
rounding: Jeder Posten wird über den Zeitraum summiert und einmal gerundet.

sheet: Strompreise für {days}
sheet_before_fees: Die Preise sind in {unit}. Entgelte und Umsatzsteuer kommen hinzu.
sheet_all_in: Die Preise sind in {unit}, mit Umsatzsteuer und den Entgelten je kWh.
sheet_other_fees: "Weitere Entgelte kommen hinzu: {fees}."
sheet_group: Sie gelten für die Gruppe {group}.
sheet_no_group: Die Entgelte der Gruppen {groups} sind nicht enthalten.
sheet_zone: Es gilt die Zeit von {zone}.
feed_in_less: Für Ihre Einspeisung erhalten Sie {difference} {unit} weniger.
feed_in_more: Für Ihre Einspeisung erhalten Sie {difference} {unit} mehr.
sheet_from: Ab
sheet_both: Beide Tarife
sheet_wp: Großhandel
sheet_ls: Pauschale
sheet_taken: Sie zahlen
sheet_fed_in: Einspeisung bringt
cheapest: günstig
dearest: teuer
