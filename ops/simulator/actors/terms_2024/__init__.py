"""Those who act otherwise under the balancing terms of 2024."""
