"""What the shop is told: only what someone must soon act on, in words that hold until they are countermanded."""
