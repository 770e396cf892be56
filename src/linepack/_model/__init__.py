"""What a case is: elements, gas, profiles, and the checks on them."""
