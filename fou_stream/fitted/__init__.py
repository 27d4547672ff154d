"""A fit and the recent past in; z-scores and forecasts out."""
