function [U, s, V, rest] = split_factors(answer)
    % SPLIT_FACTORS  The factors of an ANSWER, which are empty if it has none, and the rest of it.
    [U, s, V, rest] = deal([], [], [], answer);
    if isfield(answer, 'u')
        [U, s, V, rest] = deal(answer.u, answer.s, answer.v, rmfield(answer, {'u', 's', 'v'}));
    end
end
