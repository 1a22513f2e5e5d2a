"""The general case of each operator. `conicon.inline` holds their fast paths."""
