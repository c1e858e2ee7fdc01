"""Cases with known answers, and the measure of each. The tests use them too."""
