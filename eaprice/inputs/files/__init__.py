"""From bytes to cells and numbers, whatever program saved them."""
