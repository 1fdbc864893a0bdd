"""HTTP plumbing: authentication, limits, problem documents and OpenAPI."""
