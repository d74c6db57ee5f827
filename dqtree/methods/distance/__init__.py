"""Quartet distance consensus (Rhodes 2019; Yourdkhani and Rhodes 2020)."""
