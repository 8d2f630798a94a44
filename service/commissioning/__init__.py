"""From a blank page to control: a first site file, doubts on its physics, and the readiness verdict."""
