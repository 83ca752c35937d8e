"""Several quick mixtures of different sizes, whose mean answer is steadier than any one."""
