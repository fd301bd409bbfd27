"""Plan the columns that are added to rows or groups before the select list is computed: window functions and UNNEST."""
