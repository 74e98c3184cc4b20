function holds = is_variable(given)
    % IS_VARIABLE  Whether GIVEN came from specopt_variable.
    holds = isa(given, 'specopt_image') && strcmp(given.node.kind, 'variable');
end
