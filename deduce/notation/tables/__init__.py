"""Facts from spreadsheets and arrays."""
