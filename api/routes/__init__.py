"""The routes under /v1. Each validates its request, calls the service and answers."""
