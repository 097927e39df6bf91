"""What the fields of each ERP system mean."""
