"""What a plan does outside the scenarios that it was made on."""
