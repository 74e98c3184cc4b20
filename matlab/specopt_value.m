function x = specopt_value(info, variable)
    % SPECOPT_VALUE  One variable of a result, in full.
    %   X = SPECOPT_VALUE(INFO, VARIABLE) takes a SPECOPT_VARIABLE that was solved for, or its
    %   position in INFO.variables.
    %
    %   See also specopt_factors, specopt_variable, specopt_solve.
    x = in_full(found_variable(info, variable));
end
