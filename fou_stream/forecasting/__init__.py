"""A fit and the recent past in, forecasts and z-scores out."""
