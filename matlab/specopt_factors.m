function [U, s, V] = specopt_factors(info, variable)
    % SPECOPT_FACTORS  One variable of a result, as U * diag(S) * V'. Its rank is numel(S).
    %   [U, S, V] = SPECOPT_FACTORS(INFO, VARIABLE) takes the arguments of SPECOPT_VALUE.
    %
    %   See also specopt_value, specopt_variable, specopt_solve.
    found = found_variable(info, variable);
    if ~isfield(found, 'u')
        error('specopt:invalid', 'a general variable has no factors; use specopt_value');
    end
    [U, s, V] = split_factors(found);
end
