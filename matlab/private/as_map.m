function map = as_map(map)
    % AS_MAP  What specopt_map gave, or the map of a pair of handles {apply, adjoint}.
    if iscell(map) && numel(map) == 2
        map = specopt_map('own', map{:});
    elseif ~isscalar(map) || ~isfield(map, 'parts')
        error('specopt:invalid', 'the map must come from specopt_map, or be a pair of handles');
    end
end
