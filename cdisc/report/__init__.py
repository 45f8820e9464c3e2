"""Results to pages. Nothing here computes a statistic: each number that is printed is a row of results.csv."""
