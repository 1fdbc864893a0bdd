"""The dashboard: pages drawn on the server. Each module with a `router` adds its pages."""
