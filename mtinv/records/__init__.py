"""Events, waveforms and metadata in; screened displacement out. Internal to mtinv."""
