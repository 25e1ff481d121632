"""The likelihood of such a family, by a Kalman filter, and its maximum."""
