"""What released programs reach in mininet_scripts/, beyond names. Each file loads only with the module it serves."""
