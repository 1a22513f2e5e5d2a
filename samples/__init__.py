"""Sample programs. `conicon run samples/NAME.icn` finds them wherever conicon is installed."""
