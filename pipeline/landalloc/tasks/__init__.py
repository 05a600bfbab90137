"""What a task computes: results, kept trials and claims, and what each costs."""
