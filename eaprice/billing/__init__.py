"""What members pay: bills, settlements and invoices."""
