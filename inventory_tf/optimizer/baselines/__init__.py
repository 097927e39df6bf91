"""The simple rules that a plan starts from and is compared with."""
