"""The general case of each operator. `conicon.compiler.fastpaths` holds their fast paths."""
