"""From a plan to packets and back. The encoder and the decoder share these steps."""
