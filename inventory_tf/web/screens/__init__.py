"""What each address shows, and what each form does. A form returns the address to go to next."""
