function node = variable_node(description, layout)
    % VARIABLE_NODE  A new variable, as a node of an image.
    %   Its key tells it from every other, even after the count is cleared. Keys sort in the order that they were made.
    persistent count
    if isempty(count)
        count = 0;
    end
    count = count + 1;
    key = [count, double(tic())];
    node = struct('kind', 'variable', 'parts', {{}}, 'key', key, 'description', description, 'layout', layout);
end
