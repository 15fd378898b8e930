"""`robustdoa station`: `settings` become a `receiver`'s flowgraph, which `service` keeps going."""
