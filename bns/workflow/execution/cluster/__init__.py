"""What the two cluster executors need beyond their plugins: to submit, watch and cancel jobs reliably."""
